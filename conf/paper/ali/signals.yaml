unit_range: true
