# From the project's root: docker build -f docker/Dockerfile -t patchmill .
# docs/operating.md says how to run it.

FROM debian:12-slim AS build
WORKDIR /source
COPY packages.txt ./
COPY tools tools
RUN tools/packages install build
COPY . .
RUN make -j"$(nproc)" install PREFIX=/usr/local DESTDIR=/staged

FROM debian:12-slim
COPY packages.txt /tmp/setup/
COPY tools/packages /tmp/setup/tools/
RUN /tmp/setup/tools/packages install run \
    && rm -rf /tmp/setup /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin patchmill \
    && install -d -o patchmill -g patchmill /data
COPY --from=build /staged/usr/local/bin/patchmill /usr/local/bin/patchmill

USER 10001:10001
WORKDIR /data
VOLUME /data
ENV PATCHMILL_LISTEN=0.0.0.0:8080 PATCHMILL_DATA_DIR=/data
EXPOSE 8080
# The second request is for a daemon with TLS, whose certificate doesn't name the loopback address.
HEALTHCHECK --interval=15s --timeout=5s --start-period=10s \
    CMD address="127.0.0.1:${PATCHMILL_LISTEN##*:}/healthz"; \
        curl -fs --noproxy '*' "http://$address" || curl -fsk --noproxy '*' "https://$address" || exit 1
ENTRYPOINT ["patchmill"]
CMD ["serve"]
