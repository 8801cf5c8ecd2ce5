FROM python:3.12-slim
COPY . /source
RUN pip install --no-cache-dir /source \
    && python -c "from idos.monitor.runtime.warm_up import warm_up; warm_up()" \
    && rm -r /source \
    && useradd --uid 10001 --create-home idos \
    && install -d -o idos -m 700 /data
USER 10001
ENV IDOS_DATA_DIR=/data
VOLUME /data
CMD ["idos", "--help"]
