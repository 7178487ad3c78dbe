// Package deploytest runs what is in the folder deploy on real engines: the image and Compose under podman, the chart
// in a Kubernetes API server, and the dashboard's and the alerts' queries in Prometheus.
//
//	go test ./internal/test/deploytest -engines -timeout 30m
//
// Without the flag every test is skipped, as they take minutes and both cores. They need root, and the programs that
// .ci/run installs. They run in namespaces of their own, so they reach no other machine and leave no process behind.
package deploytest
