# For `promtool test rules`: no alert fires on a sound service, and each fires on its fault.
rule_files: [../../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: a sound service, whose lag jumps after each price move
    interval: 1m
    input_series:
      - {series: wheatblend_workers_ready, values: 2 0 2x20}
      - {series: 'wheatblend_lag{topic="replans"}', values: 0x14 9000 9000 0 9000 9000 9000}
      - {series: 'wheatblend_event_to_plan_seconds_bucket{le="30"}', values: 0+100x20}
      - {series: 'wheatblend_event_to_plan_seconds_bucket{le="+Inf"}', values: 0+100x20}
      - {series: 'wheatblend_dead_letters_total{topic="loads"}', values: 3x20}
      - {series: 'wheatblend_statuses_total{status="current"}', values: 0+5x20}
      - {series: wheatblend_solve_failures_total, values: 0x20}
      - {series: 'wheatblend_restarts_total{instance="a"}', values: 0x10 1x10}
      - {series: wheatblend_restores_total, values: 1x20}
      - {series: 'wheatblend_alert_deliveries_total{outcome="retried"}', values: 0+1x20}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[20m])', eval_time: 20m, exp_samples: []}

  - name: every fault at once, and no worker to be seen
    interval: 1m
    input_series:
      - {series: 'wheatblend_lag{topic="replans"}', values: 9000x20}
      - {series: 'wheatblend_event_to_plan_seconds_bucket{le="30"}', values: 0+10x20}
      - {series: 'wheatblend_event_to_plan_seconds_bucket{le="60"}', values: 0+100x20}
      - {series: 'wheatblend_event_to_plan_seconds_bucket{le="+Inf"}', values: 0+100x20}
      - {series: 'wheatblend_dead_letters_total{topic="loads"}', values: 0x15 1x5}
      - {series: 'wheatblend_statuses_total{status="held"}', values: 0x15 40x5}
      - {series: wheatblend_solve_failures_total, values: 0x15 1x5}
      - {series: 'wheatblend_restarts_total{instance="a"}', values: 0+1x20}
      - {series: wheatblend_restores_total, values: 0x15 1x5}
      - {series: 'wheatblend_alert_deliveries_total{outcome="failed"}', values: 0x15 1x5}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="WheatblendNotPlanning"}', value: 1}
          - {labels: '{alertname="WheatblendFallingBehind"}', value: 1}
          - {labels: '{alertname="WheatblendPlansLate"}', value: 1}
          - {labels: '{alertname="WheatblendDeadLetters"}', value: 1}
          - {labels: '{alertname="WheatblendMarketHeld"}', value: 1}
          - {labels: '{alertname="WheatblendSolvesFailing"}', value: 1}
          - {labels: '{alertname="WheatblendAlertsUndelivered"}', value: 1}
          - {labels: '{alertname="WheatblendProcessesRestarting"}', value: 1}
          - {labels: '{alertname="WheatblendStoreRestored"}', value: 1}
