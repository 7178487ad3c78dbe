package deploytest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	apiServer = "https://127.0.0.1:6443"
	// namespace enforces the restricted Pod Security profile.
	namespace     = "lab"
	namespacePath = "/api/v1/namespaces/" + namespace
	podsPath      = namespacePath + "/pods"
)

// cluster is a Kubernetes control plane, with no scheduler and no machines.
type cluster struct {
	token  string
	client *http.Client
}

func newCluster(t *testing.T) *cluster {
	c, certificates := &cluster{token: rand.Text()}, t.TempDir()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	der, err := x509.MarshalECPrivateKey(key)
	must(t, err)
	keyFile := fileOf(t, "accounts.key", string(pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der})))
	serve(t, "etcd", "--data-dir=/run/etcd", "--listen-client-urls=http://127.0.0.1:2379", "--advertise-client-urls=http://127.0.0.1:2379")
	serve(t, "kube-apiserver", "--etcd-servers=http://127.0.0.1:2379", "--cert-dir", certificates,
		"--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none", "--service-cluster-ip-range=10.96.0.0/24",
		"--service-account-issuer=lab", "--service-account-key-file", keyFile, "--service-account-signing-key-file", keyFile,
		"--token-auth-file", fileOf(t, "tokens.csv", c.token+",admin,1,system:masters\n"))

	authority := filepath.Join(certificates, "apiserver.crt")
	await(t, "the API server", func() error {
		chain, _ := os.ReadFile(authority) // without it the call fails
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(chain)
		c.client = &http.Client{Timeout: time.Minute, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
		return c.do(http.MethodGet, "/readyz", "", nil)
	})
	config := fileOf(t, "kubeconfig", fmt.Sprintf(`{apiVersion: v1, kind: Config, current-context: lab,
  clusters: [{name: lab, cluster: {server: %q, certificate-authority: %q}}], users: [{name: admin, user: {token: %q}}],
  contexts: [{name: lab, context: {cluster: lab, user: admin, namespace: %s}}]}`, apiServer, authority, c.token, namespace))
	must(t, os.Chmod(config, 0o600))
	t.Setenv("KUBECONFIG", config)
	serve(t, "kube-controller-manager", "--kubeconfig", config, "--leader-elect=false", "--secure-port=0",
		"--controllers=statefulset,job,disruption,serviceaccount,garbagecollector")

	must(t, c.do(http.MethodPost, "/api/v1/namespaces", `{"metadata": {"name": "`+namespace+`", "labels": {"pod-security.kubernetes.io/enforce": "restricted"}}}`, nil))
	await(t, "the controllers", func() error {
		return c.do(http.MethodGet, namespacePath+"/serviceaccounts/default", "", nil)
	})
	err = c.do(http.MethodPost, podsPath, `{"metadata": {"name": "lax"}, "spec": {"containers": [{"name": "lax", "image": "lax"}]}}`, nil)
	if !strings.Contains(fmt.Sprint(err), "violates PodSecurity") {
		t.Fatalf("the profile is not enforced: %v", err)
	}
	return c
}

// do makes a call, and decodes its answer unless result is nil.
func (c *cluster) do(method, path, body string, result any) error {
	request, err := http.NewRequest(method, apiServer+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	request.Header.Set("Content-Type", "application/json")
	if method == http.MethodPatch {
		request.Header.Set("Content-Type", "application/merge-patch+json")
	}
	answer, err := send(c.client, request)
	if err != nil || result == nil {
		return err
	}
	return json.Unmarshal([]byte(answer), result)
}

// evict asks for a pod to go, as draining a machine does.
func (c *cluster) evict(pod string) error {
	return c.do(http.MethodPost, podsPath+"/"+pod+"/eviction", `{"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": "`+pod+`"}}`, nil)
}
