"""One module for each kind of device, and what they share: finding losses and reconnecting."""
