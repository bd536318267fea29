FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY swarmeda swarmeda
COPY service service
COPY worker worker
RUN python -m venv /opt/swarmeda && /opt/swarmeda/bin/pip install --no-cache-dir .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home swarmeda && install -d -o swarmeda -m 700 /data
COPY --from=build /opt/swarmeda /opt/swarmeda
# Listening beyond loopback needs SWARMEDA_API_KEYS.
ENV PATH=/opt/swarmeda/bin:$PATH SWARMEDA_HOST=0.0.0.0 SWARMEDA_DATA=/data
# The embedded store and the archive. Without a volume they would be lost with the container.
VOLUME /data
USER 10001
EXPOSE 8000
ENTRYPOINT ["swarmeda"]
CMD ["up"]
