"""What docs/performance.md reports. Run it all with `make benchmark`."""
