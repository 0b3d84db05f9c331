apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: wheatblend
spec:
  maxUnavailable: 1
  # No pod is ready while Kafka or Redis is down, and that should not block a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: wheatblend}
