jobs:
  main:
    description: Streams the observations into a Delta table, and sums them up by station and year.
    targets:
      - measurements
      - extremes
