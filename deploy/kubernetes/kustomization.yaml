# The service alone: it needs a Kafka, a Redis, KEDA, and the Secret that docs/deployment.md describes.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
  - scaling.yaml

images:
  - name: wheatblend
    newTag: 0.1.0

configMapGenerator:
  - name: wheatblend
    literals:
      - WHEATBLEND_KAFKA_BROKERS=kafka.example.com:9093
      - WHEATBLEND_KAFKA_TLS=true
      - WHEATBLEND_KAFKA_SASL_MECHANISM=SCRAM-SHA-512
      - WHEATBLEND_REDIS_URL=rediss://redis.example.com:6379/0
      - WHEATBLEND_PUBLIC_URL=https://blend.example.com
      - WHEATBLEND_REPLICATION_FACTOR=3
      # One for each worker at the most pods in scaling.yaml.
      - WHEATBLEND_PARTITIONS=24
