order: [decode, orphans, hours, eating]
decode: {past_steps: 40, future_steps: 30, evidence: 0.7, favour: null, max_gap_s: 300}
orphans: {}
hours: {activities: null, margin_min: 60, rare_share: 0.02, min_days: 4}
eating: {activity: null, max_steps: 2, longest_s: 3600}
