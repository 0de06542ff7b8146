order: [decode, orphans, hours, eating]
decode: {past_steps: 5, future_steps: 60, evidence: 0.3, favour: null, max_gap_s: 300}
orphans: {}
hours: {activities: null, margin_min: 60, rare_share: 0.02, min_days: 4}
eating: {activity: null, max_steps: 2, longest_s: 3600}
