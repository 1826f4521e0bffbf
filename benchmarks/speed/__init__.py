"""What the bridge costs in CPU and memory: beside two other providers, over time, and as its database grows."""
