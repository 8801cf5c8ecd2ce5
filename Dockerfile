FROM python:3.12-slim
COPY . /source
RUN pip install --no-cache-dir /source \
    && rm -r /source \
    && useradd --uid 10001 --create-home idos \
    && install -d -o idos -m 700 /data /var/cache/idos
USER 10001
# numba reads only a cache that it could also write, so the user who runs the monitor compiles.
ENV IDOS_DATA_DIR=/data NUMBA_CACHE_DIR=/var/cache/idos
RUN python -c "from idos.monitor.runtime.warm_up import warm_up; warm_up()"
VOLUME /data
CMD ["idos", "--help"]
