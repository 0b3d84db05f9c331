# docs/deployment.md says how to run this image, and how far it has been tested.
ARG BASE=python:3.13-slim-bookworm

FROM ${BASE} AS base
# numba keys its cache to the processor. Naming one lets code compiled here run on any host.
ARG CPU=generic
ENV PATH=/opt/wheatblend/bin:$PATH \
    NUMBA_CPU_NAME=${CPU} \
    NUMBA_CPU_FEATURES=""

FROM base AS build
WORKDIR /src
# The dependencies come first, in a layer that a change to the source does not rebuild.
COPY pyproject.toml constraints.txt ./
RUN python3 -m venv /opt/wheatblend \
    && python3 -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; print(*project['dependencies'], *project['optional-dependencies']['apprise'], sep='\n')" > needs.txt \
    && /opt/wheatblend/bin/pip install --no-cache-dir --constraint constraints.txt --requirement needs.txt
COPY LICENSE README.md ./
COPY schemas schemas
COPY optimizer optimizer
COPY service service
RUN /opt/wheatblend/bin/pip wheel --no-cache-dir --no-deps --wheel-dir wheels . \
    && /opt/wheatblend/bin/pip install --no-cache-dir --no-deps wheels/*.whl
RUN NUMBA_CACHE_DIR=/opt/wheatblend/solver-cache /opt/wheatblend/bin/python \
    -c "from wheatblend_optimizer.compiling import compile_solver; compile_solver()" \
    && chmod -R a+rX /opt/wheatblend/solver-cache
COPY deploy/entrypoint.sh /opt/wheatblend/

FROM base
COPY --from=build /opt/wheatblend /opt/wheatblend
# Only /tmp is written to, so the root file system can be read-only.
ENV HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/solver-cache \
    WHEATBLEND_HTTP_PORT=8000 \
    WHEATBLEND_PROBE_PORT=8001
USER 10001:10001
EXPOSE 8000 8001
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s --retries=6 \
    CMD ["python3", "-c", "import http.client, os; probe = http.client.HTTPConnection('127.0.0.1', int(os.environ['WHEATBLEND_PROBE_PORT'])); probe.request('GET', '/healthz'); exit(probe.getresponse().status != 200)"]
ENTRYPOINT ["sh", "/opt/wheatblend/entrypoint.sh"]
CMD ["serve"]
