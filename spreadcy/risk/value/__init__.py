"""Where positions are priced, and their values and Greeks are summed."""
