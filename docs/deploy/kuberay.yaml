# An autoscaling cluster for KubeRay 1.6 or later. NOT RUN: it was written from KubeRay's source.
# Build the Dockerfile as IMAGE, and first make the store's address a Secret:
#   kubectl create secret generic solver-runner-store --from-literal=url=postgresql://...
# KubeRay puts the token in a Secret named after the cluster, under auth_token.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: solver-runner
spec:
  rayVersion: "2.61.0" # the image's; authOptions is refused without it
  authOptions:
    mode: token # or the autoscaler's container gets no token
  enableInTreeAutoscaling: true
  headGroupSpec:
    rayStartParams:
      num-cpus: "0"
    template:
      spec:
        containers:
          - name: ray-head
            image: IMAGE
            env:
              - name: RAY_worker_niceness
                value: "0"
              - name: RUNNER_DB
                valueFrom:
                  secretKeyRef: { name: solver-runner-store, key: url }
            resources:
              limits: { cpu: "2", memory: 4Gi }
  workerGroupSpecs:
    - groupName: workers
      replicas: 0
      minReplicas: 0
      maxReplicas: 20
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: ray-worker
              image: IMAGE
              env:
                - name: RAY_worker_niceness # or Ray runs the solvers at a niceness of 15
                  value: "0"
              resources:
                limits: { cpu: "4", memory: 8Gi }
