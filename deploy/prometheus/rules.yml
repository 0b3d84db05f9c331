groups:
  - name: wheatblend
    rules:
      - alert: WheatblendNotPlanning
        expr: (sum(wheatblend_workers_ready) or vector(0)) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker is ready. Check that the service runs and can reach Kafka and Redis.

      - alert: WheatblendFallingBehind
        expr: sum by (topic) (wheatblend_lag) > 5000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Work is piling up on {{ $labels.topic }}. Add workers.

      - alert: WheatblendPlansLate
        expr: histogram_quantile(0.9, sum by (le) (rate(wheatblend_event_to_plan_seconds_bucket[5m]))) > 45
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One plan in ten comes over 45 s after its event. Add workers.

      - alert: WheatblendDeadLetters
        expr: sum by (topic) (increase(wheatblend_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Events on {{ $labels.topic }} could not be used. `wheatblend dead-letters` says why.

      - alert: WheatblendMarketHeld
        expr: sum(increase(wheatblend_statuses_total{status="held"}[15m])) > 0
        labels: {severity: critical}
        annotations:
          summary: A market's plans have been put on hold. Its growers' statuses give the reason.

      - alert: WheatblendSolvesFailing
        expr: sum(increase(wheatblend_solve_failures_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A grower's solve failed. The log names the grower and the cause.

      - alert: WheatblendAlertsUndelivered
        expr: sum(increase(wheatblend_alert_deliveries_total{outcome="failed"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: A grower's alert was given up on. It can be resent from the dead letters.

      - alert: WheatblendProcessesRestarting
        expr: sum by (instance) (increase(wheatblend_restarts_total[15m])) > 2
        labels: {severity: warning}
        annotations:
          summary: Processes on {{ $labels.instance }} keep ending or stalling. Read its log.

      - alert: WheatblendStoreRestored
        expr: sum(increase(wheatblend_restores_total[1h])) > 0
        labels: {severity: info}
        annotations:
          summary: Redis was rebuilt from the topics. Unless that was planned, check its persistence.
