"""Wide sparse data of the CAESAR paper's shape."""
from costs import bytes_a_row, cpu_seconds_a_row, link_seconds_a_row, seconds_a_row
from sections.paper import PAPER_COLUMNS, PAPER_ROWS

from .text import number, size, span, table

PAPER_EPOCH_SECONDS = 7.72 * 3600
RATE_HEADINGS = ["Rows a second", "Bytes a row", "CPU µs a row"]


def rates(run):
    return [1 / seconds_a_row(run), bytes_a_row(run), 1e6 * cpu_seconds_a_row(run)]


def command(run, *also):
    """The command that repeats a run."""
    settings = run["settings"]
    names = ["rows", "columns", "batch_size", "bandwidth", "threads", *also]
    words = [f"--{name.replace('_', '-')} {settings[name]:.10g}" for name in names if settings[name] is not None]
    return f"```sh\ncaesar bench {' '.join(words)} --aligned\n```"


def full_epoch(epoch):
    training, whole = epoch["training"], epoch["whole"]
    paper_seconds_a_row = PAPER_EPOCH_SECONDS / PAPER_ROWS
    return command(epoch) + "\n\n" + table(["Measure", "Result"], [
        ["The epoch", span(training["seconds"])],
        ["Against the paper's 7.72 hours", f"{number(paper_seconds_a_row / seconds_a_row(epoch))}× the rate"],
        ["The whole run, with reading, keys and the release of weights", span(whole["seconds"])],
        *zip(RATE_HEADINGS, rates(epoch)),
        ["Traffic in the epoch, from A and from B", f"{size(training['bytes_from_a'])}, {size(training['bytes_from_b'])}"],
        ["Peak memory of A and of B", f"{size(epoch['a']['peak_bytes'])}, {size(epoch['b']['peak_bytes'])}"],
    ])


def stages(epoch):
    def traffic(stage):
        return stage["bytes_sent"] + stage["bytes_received"]

    seconds, carried = (sum(map(of, epoch["stages"])) for of in (lambda stage: stage["seconds"], traffic))
    return table(["Stage", "Share of CPU", "Share of traffic"], [
        [stage["name"], f"{stage['seconds'] / seconds:.0%}", f"{traffic(stage) / carried:.0%}"]
        for stage in epoch["stages"]])


def limits(epoch):
    taken = seconds_a_row(epoch)
    busier_party = max(epoch[party]["training_cpu_seconds"] for party in "ab") / epoch["trained_rows"]
    floors = {"The link: the busier direction never idle": link_seconds_a_row(epoch),
              "The processor: the busier party's core never idle": busier_party}
    rows = [[name, span(floor * epoch["trained_rows"]), f"{number(taken / floor)}×"] for name, floor in floors.items()]
    return table(["Limit", "The epoch at that limit", "Measured, over the limit"], rows)


def conditions(link):
    names = {"base": "As above", "distant": "Round trip of 50 ms", "wide": "Ten times the columns",
             "unlimited": "No limit on bandwidth"}
    return command(link["base"]) + "\n\n" + table(["Run", *RATE_HEADINGS, "Time a row", "Outside the epoch"], [
        [names[name], *rates(run), f"{seconds_a_row(run) / seconds_a_row(link['base']) - 1:+.0%}",
         span(run["whole"]["seconds"] - run["training"]["seconds"])] for name, run in link.items()])


def footprint(memory):
    rows = []
    for run in memory:
        count, nonzeros = run["settings"]["rows"], run["settings"]["rows"] * run["settings"]["nonzeros_a_row"]
        rows.append([count, nonzeros, *(size(run[party]["peak_bytes"]) for party in "ab"),
                     sum(run[party]["peak_bytes"] for party in "ab") / nonzeros])
    return table(["Rows", "Non-zeros", "Peak of A", "Peak of B", "Bytes a non-zero"], rows)


def streaming(stream):
    trained = stream["status"]["trained"]
    rows = [[party.upper(), *stream[party]["peak_mb"], 1e6 * stream[party]["cpu_seconds"] / trained,
             f"{stream[party]['idle']:.1%}"] for party in "ab"]
    headings = ["Party", "Most MB, 1st quarter", "2nd", "3rd", "4th", "CPU µs a matched row", "Of a core, when idle"]
    return (f"Of {number(stream['rows'])} rows a party, with `--max-pending {stream['max_pending']}`, {number(trained)} "
            f"were trained on, at {number(stream['bytes'] / trained)} bytes each.\n\n" + table(headings, rows))


def three_protocols(protocols, epoch):
    baseline = protocols["secureml"]
    rows, masking, training = baseline["rows"], baseline["masking"], baseline["training"]
    narrow = [[f"`{name}`", protocols[name]["training"]["seconds"], bytes_a_row(protocols[name])]
              for name in ("resident", "paper")]
    narrow += [["SecureML, first epoch", baseline["seconds"], baseline["bytes"] / rows],
               ["SecureML, each later epoch", training["seconds"], training["bytes"] / rows]]
    cells = PAPER_ROWS * PAPER_COLUMNS / (rows * baseline["columns"])
    wide = [[name, span(PAPER_ROWS * seconds_a_row(run)), size(PAPER_ROWS * bytes_a_row(run)), source]
            for name, run, source in (("`resident`", epoch, "measured"),
                                      ("`paper`", protocols["paper_wide"], "extrapolated from one step"))]
    wide.append(["SecureML, first epoch", span(cells * masking["seconds"]), size(cells * masking["bytes"]),
                 "extrapolated by cells"])
    shape = f"{number(rows)} rows, {number(baseline['columns'])} columns"
    return "\n\n".join([table([shape, "Seconds an epoch", "Bytes a row"], narrow),
                        table(["The paper's size", "An epoch", "Traffic", "Source"], wide)])


def four_sweeps(sweeps):
    return "![Time against workers, columns, batch size and bandwidth](performance-sweeps.svg)"


def two_schemes(schemes):
    return "![Time, bytes and CPU under Okamoto-Uchiyama and Paillier](performance-schemes.svg)"


def balance(cluster):
    def busiest(run):
        return max(run["a"]["worker_seconds"]) / run["trained_rows"]

    def inside(run):
        return run["a"]["cluster_bytes"] / run["trained_rows"]

    def work(run):
        return sum(run["a"]["worker_seconds"]) / run["trained_rows"]

    rows = [[len(run["a"]["worker_seconds"]), 1e6 * work(run), 1e6 * busiest(run),
             f"{busiest(run) * len(run['a']['worker_seconds']) / work(run):.2f}",
             f"{busiest(cluster[0]) / busiest(run):.2f}×", inside(run)] for run in cluster]
    measured = table(["Workers", "All workers, CPU µs a row", "Busiest worker", "Busiest over mean", "Speed-up",
                      "Bytes a row inside the party"], rows)
    # Amdahl's law through the ends of the measured range: busiest = fixed + divisible / workers.
    one, most, workers = cluster[0], cluster[-1], len(cluster[-1]["a"]["worker_seconds"])
    divisible = min((busiest(one) - busiest(most)) / (1 - 1 / workers), busiest(one))
    compute = 1e8 * (busiest(one) - divisible + divisible / 64)
    carried = 1e8 * bytes_a_row(one)
    return "\n\n".join([command(most, "processes"), measured, table(
        ["**Estimate** for an epoch of 100 million rows, 64 cores a party", ""], [
            ["Computing", span(compute)],
            [f"Traffic inside a party, at the {workers}-worker rate (more workers send more)", size(1e8 * inside(most))],
            ["Traffic between the parties", size(carried)],
            ["That traffic at 100 Mbit/s each way", span(4 * carried / 100e6)],
            ["That traffic at 1 Gbit/s each way", span(4 * carried / 1e9)]])])
