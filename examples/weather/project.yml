name: weather
version: "1.0"
description: Parses fixed-width weather observations in the layout of NOAA's Integrated Surface Database.
modules:
  - model
  - job

environment:
  # The files in data/ are made up. For real ones: -D 'observations=noaa/*.gz'
  - observations=${project.basedir}/data
  - output=weather-output
  - trigger=once

profiles:
  live:
    environment:
      - trigger=1 second
