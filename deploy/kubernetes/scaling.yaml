apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: wheatblend
spec:
  scaleTargetRef: {name: wheatblend}
  # Never none: only a running worker turns a price into the replans that are measured here.
  minReplicaCount: 2
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # Lag falls to nothing between price moves, and each change of size costs a rebalance.
        scaleDown:
          stabilizationWindowSeconds: 1800
  triggers:
    - type: kafka
      metadata:
        bootstrapServersFromEnv: WHEATBLEND_KAFKA_BROKERS
        consumerGroup: wheatblend.workers
        topic: wheatblend.replans
        # Waiting replans for each pod.
        lagThreshold: "2000"
        offsetResetPolicy: earliest
        tls: enable
        sasl: scram_sha512
      authenticationRef: {name: wheatblend}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: wheatblend
spec:
  secretTargetRef:
    - {parameter: username, name: wheatblend-secrets, key: kafka-username}
    - {parameter: password, name: wheatblend-secrets, key: kafka-password}
