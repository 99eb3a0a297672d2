relations:
  measurements-raw:
    kind: file
    format: text
    location: $observations
    schema:
      kind: inline
      fields:
        - name: raw_data
          type: string

  measurements:
    kind: deltaFile
    location: $output/measurements
    partitions:
      - name: year
        type: integer
    schema:
      kind: mapping
      mapping: measurements

mappings:
  measurements-raw:
    kind: readStream
    relation: measurements-raw
    filter: length(raw_data) >= 93

  measurements:
    kind: select
    input: measurements-raw
    columns:
      usaf: substr(raw_data, 5, 6)
      wban: substr(raw_data, 11, 5)
      date: substr(raw_data, 16, 8)
      time: substr(raw_data, 24, 4)
      wind_direction: substr(raw_data, 61, 3)
      wind_speed: CAST(substr(raw_data, 66, 4) AS FLOAT) / 10
      wind_speed_qual: substr(raw_data, 70, 1)
      air_temperature: CAST(substr(raw_data, 88, 5) AS FLOAT) / 10
      air_temperature_qual: substr(raw_data, 93, 1)
      year: CAST(substr(raw_data, 16, 4) AS INT)

targets:
  measurements:
    kind: stream
    mapping: measurements
    relation: measurements
    trigger: $trigger
