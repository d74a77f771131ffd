# PyTorch's Linux packages bring their own CUDA libraries, so one image serves CPU and CUDA hosts.
FROM python:3.11-slim

COPY pyproject.toml README.md LICENSE /opt/wavemi/
COPY conf /opt/wavemi/conf
COPY src /opt/wavemi/src
ARG EXTRAS=peers
RUN pip install --no-cache-dir "/opt/wavemi[${EXTRAS}]"

# Open to all, so that `docker run --user` can match the owner of the mounted folders.
RUN useradd --uid 1000 --create-home wavemi && install --directory --mode 1777 /data /outputs /cache
USER wavemi

ENV WAVEMI_DATA_DIR=/data \
    XDG_CACHE_HOME=/cache \
    MPLCONFIGDIR=/cache/matplotlib \
    USER=wavemi \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility
VOLUME ["/data", "/outputs", "/cache"]

# Runs go to outputs/ under the working directory.
WORKDIR /
ENTRYPOINT ["wavemi"]
CMD ["train"]
