"""Online scoring beside its targets, with any miss in bold."""
from .text import bold, number, table


def online_scoring(serving):
    # An idle relay is slower to wake than a busy one, so taking off its measured round trip would flatter the service.
    round_trip = serving["delay_ms"]
    quiet = serving["quiet"]
    busy = serving["busy"]
    kills = serving["kills"].values()

    def latency(run, figure, name, target=None):
        added = run[figure] - round_trip
        title = f"At {number(run['rate'])} requests a second, ms beyond the round trip: {name}"
        return [title, bold(added, target and added > target), target or ""]

    def memory(party):
        quarters = ", ".join(map(number, busy["peak_mb"][party]))
        return [f"– most memory of {party.upper()} in each quarter, MB", quarters, "Flat"]

    requests = sum(busy["outcomes"].values())
    errors = requests - busy["outcomes"].get("right", 0)
    recoveries = [seconds for run in kills for seconds in run["recovery_seconds"]]
    kill_faults = sum(run["faults"] for run in kills)
    return table([f"{number(serving['ids'])} ids, a round trip of {number(round_trip)} ms", "Measured", "Target"], [
        ["Seconds from a cold start until ready", bold(serving["ready_seconds"], serving["ready_seconds"] > 60), 60],
        latency(quiet, "median_ms", "median", 2),
        latency(quiet, "p99_ms", "99th percentile", 10),
        latency(busy, "median_ms", "median"),
        latency(busy, "p99_ms", "99th percentile"),
        [f"– errors in {number(requests)} requests", bold(errors, errors), 0],
        ["– cores used by A, and by B", ", ".join(number(busy["cores"][party]) for party in "ab"), ""],
        memory("a"),
        memory("b"),
        [f"Answers other than the right score or 503, over {len(recoveries)} kills", bold(kill_faults, kill_faults), 0],
        ["– most seconds until ready again", max(recoveries), ""],
    ])
