data:
  files:
  - data
  start: '2024-01-01'
  end: '2024-08-18'
  channels:
    search: search_spend
    video: video_spend
  drop_geos:
  - Unknown
design:
  effort: quick
defaults:
  margin: 0.4
experiments:
  three:
    channel: search
    test_start: '2024-06-03'
    test_end: '2024-07-07'
    cooldown_days: 14
    half_life_days: 3
    flows: flows.csv
    budget: 800000
    replay: true
    seed: 1
    regions:
      market_01: south
      market_02: north
      market_03: south
      market_04: north
      market_05: south
      market_06: north
      market_07: south
      market_08: north
      market_09: south
      market_10: north
      market_11: south
      market_12: north
      market_13: south
      market_14: north
      market_15: south
      market_16: north
      market_17: south
      market_18: north
      market_19: south
      market_20: north
      market_21: south
      market_22: north
      market_23: south
      market_24: north
      market_25: south
      market_26: north
      market_27: south
      market_28: north
      market_29: south
      market_30: north
  video:
    channel: video
    test_start: '2024-06-17'
    test_end: '2024-07-14'
    budget: 400000
    replay: true
    seed: 2
    design:
      treated_share: 0.3
