mappings:
  stored:
    kind: read
    relation: measurements

  # Quality 9 marks a missing value.
  extremes:
    kind: aggregate
    input: stored
    dimensions: [usaf, year]
    aggregations:
      observations: count(*)
      coldest: min(IF(air_temperature_qual = '9', NULL, air_temperature))
      warmest: max(IF(air_temperature_qual = '9', NULL, air_temperature))
      strongest_wind: max(IF(wind_speed_qual = '9', NULL, wind_speed))

targets:
  extremes:
    kind: relation
    mapping: extremes
    relation:
      kind: deltaTable
      table: extremes
