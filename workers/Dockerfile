# From the project's root: docker build --file workers/Dockerfile .
FROM python:3.11-slim

RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 10001 chordcast \
    && install --directory --owner chordcast /store

COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY chordcast /source/chordcast
COPY tasks /source/tasks
COPY workers /source/workers
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source && rm -rf /source

USER chordcast
WORKDIR /home/chordcast
ENV PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/home/chordcast/kernels

# A worker on the same kind of processor then starts without compiling; on another it compiles once.
RUN python -c "from chordcast.warmup import compile_kernels; compile_kernels(print)"

CMD ["chordcast", "worker"]
