global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - sidecar.rules.yml
  - runs.rules.yml

scrape_configs:
  - job_name: enpwatch
    static_configs:
      - targets: ["127.0.0.1:8367"]
