FROM python:3.11-slim-bookworm

COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.lock /source \
    && rm -r /source \
    && useradd --create-home suikei \
    && install --directory --owner suikei /data

USER suikei
ENV SUIKEI_DATA_DIR=/data
VOLUME /data
EXPOSE 8000

ENTRYPOINT ["suikei"]
CMD ["serve", "--host", "0.0.0.0"]
