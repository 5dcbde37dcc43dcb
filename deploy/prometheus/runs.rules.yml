# Raises each run's alerts through Prometheus. Leave this file out if enpwatch
# posts to Alertmanager itself, or every alert arrives twice.
groups:
  - name: enpwatch-runs
    rules:
      # enpwatch has already waited out the noise, so there is no "for". The look
      # back and the missing instance label keep one alert alive across a handover.
      - alert: EnpwatchRunInTrouble
        expr: max by (run, rule, severity) (max_over_time(enpwatch_run_alert[2m]))
        annotations:
          summary: "{{ $labels.rule }} is firing for the run {{ $labels.run }}."
