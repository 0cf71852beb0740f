"""All that a stream remembers: its samples, votes, adaptation and events."""
