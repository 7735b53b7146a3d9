"""Speed and memory, measured beside other samplers. Start with `./run python -m benchmarks -h`."""
