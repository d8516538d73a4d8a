ARG NODE_VERSION=22

# The full image has the compiler that SQLite needs where there is no prebuilt one.
FROM node:${NODE_VERSION}-bookworm AS build
WORKDIR /app
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:${NODE_VERSION}-bookworm-slim
COPY --from=build /app/package.json /app/LICENSE /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
RUN ln -s /app/dist/cli/main.js /usr/local/bin/spanline && install -d -o node -g node /data

ENV NODE_ENV=production SPANLINE_DATA=/data SPANLINE_HOST=0.0.0.0
# Or glibc raises this limit by itself, and then keeps the memory of large requests for good.
ENV MALLOC_MMAP_THRESHOLD_=131072
# The image's user "node", by number, so that Kubernetes can see that it is not root.
USER 1000:1000
VOLUME /data
EXPOSE 16686 4317 4318 9411 14250 14268 14270 5778 5775/udp 6831/udp 6832/udp
HEALTHCHECK --interval=10s --timeout=10s --start-period=30s CMD ["spanline", "health"]
ENTRYPOINT ["spanline"]
CMD ["serve"]
