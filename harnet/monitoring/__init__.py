"""Two systems for older people that need no activity classifier: routine alarms, and the physical activity level."""
