# The container image, and on it the Home Assistant add-on. See docs/container.md.

ARG BASE=debian:trixie-slim
# The Supervisor passes this and names no target, so it is what chooses the add-on below.
ARG BUILD_VERSION=""

FROM ${BASE} AS vitald
ARG EXTRAS=esphome,page,soundcard
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        ca-certificates libportaudio2 libusb-1.0-0 passwd python3-venv tzdata \
    && rm -r /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --groups audio,dialout,plugdev \
        --home-dir /var/lib/vitald vitald \
    && install -d -o vitald -g vitald /var/lib/vitald /var/cache/vitald

# Kernels for a generic processor serve on whichever machine the image is taken to.
ENV PATH=/opt/vitald/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/vitald \
    NUMBA_CPU_NAME=generic \
    XDG_STATE_HOME=/var/lib \
    VITALD_HEARTBEAT_FILE=/dev/shm/vitald-heartbeat
COPY . /opt/source
# An image keeps whole seconds of a file's time, by which numba may tell whether its cache is stale.
RUN python3 -m venv /opt/vitald \
    && pip install --no-cache-dir --prefer-binary "/opt/source[${EXTRAS},visa]" \
    && find /opt/vitald/lib/*/site-packages/vitald -name '*.py' -exec touch -d @1000000000 {} + \
    && python -m compileall -q /opt/vitald/lib/*/site-packages/vitald \
    && python -I /opt/source/systemd/warm_cache.py \
    && chown -R vitald: /var/cache/vitald

USER 10001
WORKDIR /var/lib/vitald
HEALTHCHECK --interval=20s --start-period=2m \
    CMD test -n "$(find "$VITALD_HEARTBEAT_FILE" -mmin -1)"
ENTRYPOINT ["/bin/sh", "/opt/source/container/start.sh"]

FROM vitald AS vitald-add-on
# Only root can read the options. The script then becomes the user vitald.
USER root
ENTRYPOINT ["python", "-I", "/opt/source/container/add_on.py"]

FROM vitald${BUILD_VERSION:+-add-on}
