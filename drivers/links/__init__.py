"""What devices share: ports, clocks, gaps and pacing."""
