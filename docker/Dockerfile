# One image for every service. Build it from the project's root: docker build -f docker/Dockerfile .
FROM python:3.11-slim AS build
RUN python -m venv /opt/rheograph
COPY requirements.txt requirements-server.txt ./
RUN /opt/rheograph/bin/pip install --no-cache-dir --no-deps -r requirements.txt -r requirements-server.txt
COPY . /source
RUN /opt/rheograph/bin/pip install --no-cache-dir --no-deps /source

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 rheograph && install -d -o rheograph -m 700 /data
COPY --from=build /opt/rheograph /opt/rheograph
ENV PATH=/opt/rheograph/bin:$PATH PYTHONUNBUFFERED=1 RHEOGRAPH_DATA_DIR=/data
USER 10001
WORKDIR /home/rheograph
VOLUME /data
EXPOSE 8000
CMD ["rheograph", "serve", "--host", "0.0.0.0"]
