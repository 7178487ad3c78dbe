# From the root of the repository: docker build -f deploy/Dockerfile -t dbscp:local .

# Any Debian with Go and gcc will do.
ARG BUILDER=golang:1.26.8-bookworm

FROM ${BUILDER} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .

# As in a release archive, blst looks for ADX at run time instead of assuming it.
ENV CGO_ENABLED=1 CGO_CFLAGS="-O2 -g -D__BLST_PORTABLE__" GOAMD64=v1
ARG VERSION=devel
# The linker warns that glibc's look-ups may load libraries. Those in files and DNS, which are all that the image has, do not.
RUN --mount=type=cache,target=/root/.cache/go-build \
    go build -o /image/usr/local/bin/dbscp \
        -ldflags "-s -linkmode external -extldflags -static -X github.com/dbscp/dbscp/internal/config/version.release=${VERSION}" ./cmd/dbscp \
    && mkdir -p /image/licenses /image/etc/ssl/certs /volume/var/lib/dbscp \
    && mkdir -m 1777 /image/tmp \
    && go run ./internal/tools/release -notices > /image/licenses/THIRD-PARTY-NOTICES.txt \
    && cat /usr/share/doc/libc6/copyright /usr/share/common-licenses/LGPL-2.1 > /image/licenses/glibc.txt \
    && cp /usr/share/doc/ca-certificates/copyright /image/licenses/ca-certificates.txt \
    && cp /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/

FROM scratch
ARG VERSION=devel
LABEL org.opencontainers.image.title="dbscp" \
      org.opencontainers.image.description="A sharded dual-chain proof-of-stake node" \
      org.opencontainers.image.version="${VERSION}"
COPY --from=build /image /
# A new volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /volume /
USER 65532:65532
# DBSCP_RPC is where the node listens, and where the other commands find it.
ENV PATH=/usr/local/bin DBSCP_HOME=/var/lib/dbscp DBSCP_RPC=0.0.0.0:26601
VOLUME /var/lib/dbscp
EXPOSE 26600/tcp 26600/udp 26601/tcp
HEALTHCHECK --interval=10s --timeout=10s --start-period=2m CMD ["dbscp", "health"]
ENTRYPOINT ["dbscp"]
CMD ["node"]
