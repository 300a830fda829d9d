# One image for every Ray node, so that Python and Ray match on all of them.
FROM python:3.11-slim

RUN useradd --create-home runner
COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[postgres,cluster]"

USER runner
WORKDIR /home/runner
# With this file at home, Ray does not ask cloud metadata addresses where it is running.
RUN echo "{}" > ray_bootstrap_config.yaml
ENV RAY_AUTH_MODE=token
ENV RAY_USAGE_STATS_ENABLED=0
ENV RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/

CMD ["runner", "--help"]
