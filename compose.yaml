# docker compose run --rm carbridge demo
name: carbridge

x-carbridge: &carbridge
  image: carbridge
  pull_policy: never
  build:
    context: .
    dockerfile: docker/Dockerfile
  # On Linux, set CARBRIDGE_USER to $(id -u):$(id -g), so that the results belong to you.
  user: ${CARBRIDGE_USER:-1000:1000}
  init: true
  volumes:
    - ${CARBRIDGE_DATA:-.}:/data
    - cache:/cache

services:
  carbridge:
    <<: *carbridge
    network_mode: none
    profiles: [one-off]

volumes:
  cache:
