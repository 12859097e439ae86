# UNTESTED: this image has never been built or run. docs/serving.md says how it is meant to be used.

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --bin caesar

FROM debian:bookworm-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin caesar \
    && install --directory --owner caesar --group caesar /var/lib/caesar
COPY --from=build /source/target/release/caesar /usr/local/bin/caesar
# By number, so that an orchestrator can tell that it is not root.
USER 10001:10001
WORKDIR /var/lib/caesar
# The peer's link, and HTTP.
EXPOSE 7400 8080
# Without a shell in between, SIGTERM reaches the process, which stops in good order.
ENTRYPOINT ["caesar"]
CMD ["--help"]
