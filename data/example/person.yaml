timezone: Europe/Ljubljana
simulated: true
