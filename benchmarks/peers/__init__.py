"""Other samplers. Each runs two chains of a fixed length, and keeps as little as it can."""

CHAINS = 2
