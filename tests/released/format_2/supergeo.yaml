data: {files: [data], start: 2024-01-01, end: 2024-07-28}
design: {effort: quick}
schedule: {settle_seconds: 0}
experiments:
  two: {test_start: 2024-07-01, test_end: 2024-07-28, replay: true, seed: 0, locations: places.csv, design: {cells: {tv: 0.25, search: 0.25}}, cell_budgets: {tv: 300000, search: 200000}}
