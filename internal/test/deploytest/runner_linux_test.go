package deploytest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	podNetwork = "pods"
	runnerPoll = 500 * time.Millisecond
)

// pod is the part of a Pod that the runner reads.
type pod struct {
	Metadata struct {
		Name, UID         string
		DeletionTimestamp *string
	}
	Spec struct {
		Hostname, Subdomain, RestartPolicy string
		Containers                         []struct {
			Name           string
			ReadinessProbe struct{ HTTPGet struct{ Path string } }
		}
		Volumes []struct {
			ConfigMap struct{ Name string }
			Secret    struct{ SecretName string }
		}
	}
	whole json.RawMessage
}

// podState is what has become of the latest pod of a name.
type podState struct {
	uid            string
	node           node
	ready, stopped bool
	phase, log     string // of a Job's pod that has ended
}

// runner takes the place of a kubelet, which would change this machine's settings. It runs the cluster's pods with
// podman kube play, under the DNS names that they would have, and reports what their readiness probes find.
type runner struct {
	t        *testing.T
	cluster  *cluster
	creating sync.Mutex // podman makes what pods share at its first use, with no lock of its own

	mu     sync.Mutex
	pods   map[string]podState
	change func(map[string]podState) // if it is set, it sees every change
}

func newRunner(t *testing.T, c *cluster) *runner {
	run(t, "podman", "network", "create", "--internal", podNetwork)
	r := &runner{t: t, cluster: c, pods: map[string]podState{}}
	var work sync.WaitGroup
	work.Go(func() { r.follow(t.Context(), &work) })
	t.Cleanup(work.Wait)
	return r
}

// follow starts and stops pods as the controllers make and delete them.
func (r *runner) follow(ctx context.Context, work *sync.WaitGroup) {
	stops, turns := map[string]context.CancelFunc{}, map[string]*sync.Mutex{}
	for ; ctx.Err() == nil; time.Sleep(runnerPoll) {
		var list struct{ Items []json.RawMessage }
		if r.cluster.do(http.MethodGet, podsPath, "", &list) != nil {
			continue
		}
		listed := map[string]bool{}
		for _, item := range list.Items {
			p := &pod{whole: item}
			if err := json.Unmarshal(item, p); err != nil {
				r.t.Error(err)
			}
			name, uid := p.Metadata.Name, p.Metadata.UID
			if listed[uid] = p.Metadata.DeletionTimestamp == nil; stops[uid] != nil {
				continue
			}
			if turns[name] == nil {
				turns[name] = new(sync.Mutex)
			}
			life, stop := context.WithCancel(ctx)
			stops[uid] = stop
			turn := turns[name]
			work.Go(func() {
				// A pod that is on no machine is deleted at once, so its successor has to wait here.
				turn.Lock()
				defer turn.Unlock()
				if err := r.live(life, p); err != nil && life.Err() == nil {
					r.t.Errorf("%s: %v", name, err)
				}
			})
		}
		for uid, stop := range stops {
			if !listed[uid] {
				stop()
			}
		}
	}
}

// live runs a pod until it is deleted.
func (r *runner) live(ctx context.Context, p *pod) error {
	name, container := p.Metadata.Name, p.Metadata.Name+"-"+p.Spec.Containers[0].Name
	if err := r.play(p); err != nil {
		return err
	}
	address, err := attempt("", "podman", "inspect", "--format", addressFormat, container)
	if err != nil {
		return err
	}
	reported := podState{}
	for ; ctx.Err() == nil; time.Sleep(runnerPoll) {
		s := podState{uid: p.Metadata.UID, node: node("http://" + address + ":26601"), phase: "Running"}
		if p.Spec.RestartPolicy == "Never" {
			s.phase, s.log = outcomeOf(container)
		} else {
			_, err := get(string(s.node) + p.Spec.Containers[0].ReadinessProbe.HTTPGet.Path)
			s.ready = err == nil
		}
		if s != reported {
			r.record(name, s)
			if r.report(p, s) == nil {
				reported = s
			}
		}
	}
	if r.t.Context().Err() != nil {
		return nil // the test's end shows its log, and removes it
	}
	reported.ready, reported.stopped = false, true
	r.record(name, reported)
	_, _ = attempt("", "podman", "pod", "stop", "--time=120", name) // the removal tells if it has failed
	_, err = attempt("", "podman", "pod", "rm", name)
	return err
}

func (r *runner) play(p *pod) error {
	// Where the podman of Debian 12 differs from a kubelet, the pod is adapted.
	fields := strings.NewReplacer(
		"$(POD)", p.Metadata.Name, // it expands no variables
		`"name":"tmp"`, `"name":"tmp-`+p.Metadata.UID+`"`, // it shares an emptyDir among the pods that name it alike
		`"restartPolicy":"Always"`, `"restartPolicy":"Never"`, // it would restart an init container that has succeeded
		`"secret":{"secretName":`, `"configMap":{"name":`, // it does not unpack a Secret's files
	).Replace(string(p.whole[1:]))
	fields = regexp.MustCompile(`"ports":\[.*?\],`).ReplaceAllString(fields, "") // it would publish them
	documents := []string{`{"apiVersion": "v1", "kind": "Pod", ` + fields}
	for _, v := range p.Spec.Volumes {
		if name := cmp.Or(v.ConfigMap.Name, v.Secret.SecretName); name != "" {
			files, err := r.filesOf(v.ConfigMap.Name, v.Secret.SecretName)
			if err != nil {
				return err
			}
			documents = append(documents, fmt.Sprintf(`{"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": %q}, "data": %s}`, name, files))
		}
	}
	network := podNetwork
	if p.Spec.Subdomain != "" {
		network += fmt.Sprintf(":alias=%s.%s.%s.svc", p.Spec.Hostname, p.Spec.Subdomain, namespace)
	}
	r.creating.Lock()
	_, err := attempt(strings.Join(documents, "\n---\n"), "podman", "kube", "play", "--start=false", "--network", network, "-")
	if r.creating.Unlock(); err == nil {
		_, err = attempt("", "podman", "pod", "start", p.Metadata.Name) // it runs the init containers to their end
	}
	return err
}

// filesOf returns the texts in a ConfigMap, or else in a Secret, as a JSON object.
func (r *runner) filesOf(configMap, secret string) (json.RawMessage, error) {
	if configMap != "" {
		var object struct{ Data json.RawMessage }
		err := r.cluster.do(http.MethodGet, namespacePath+"/configmaps/"+configMap, "", &object)
		return object.Data, err
	}
	var object struct{ Data map[string][]byte }
	if err := r.cluster.do(http.MethodGet, namespacePath+"/secrets/"+secret, "", &object); err != nil {
		return nil, err
	}
	texts := map[string]string{}
	for name, data := range object.Data {
		texts[name] = string(data)
	}
	return json.Marshal(texts)
}

// outcomeOf returns the phase of a Job's pod, and its output once it has ended.
func outcomeOf(container string) (phase, log string) {
	state, _ := attempt("", "podman", "inspect", "--format={{.State.Status}} {{.State.ExitCode}}", container) // it is asked again
	if !strings.HasPrefix(state, "exited") {
		return "Running", ""
	}
	if state == "exited 0" {
		log, _ = attempt("", "podman", "logs", container)
		return "Succeeded", log
	}
	log, _ = attempt("", "sh", "-c", `podman logs "$0" 2>&1`, container)
	return "Failed", log
}

func (r *runner) report(p *pod, s podState) error {
	ready := map[bool]string{true: "True", false: "False"}[s.ready]
	patch := fmt.Sprintf(`{"metadata": {"uid": %q}, "status": {"phase": %q, "conditions": [{"type": "Ready", "status": %q, "lastTransitionTime": %q}]}}`,
		p.Metadata.UID, s.phase, ready, time.Now().UTC().Format(time.RFC3339))
	return r.cluster.do(http.MethodPatch, podsPath+"/"+p.Metadata.Name+"/status", patch, nil)
}

func (r *runner) record(name string, s podState) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pods[name] = s; r.change != nil {
		r.change(r.pods)
	}
}

func (r *runner) watch(change func(map[string]podState)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.change = change
}

func (r *runner) state(name string) podState {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.pods[name]
}

// awaitReady waits until each pod is ready, and is not the one that was there before.
func (r *runner) awaitReady(before map[string]podState, names ...string) map[string]podState {
	r.t.Helper()
	states := map[string]podState{}
	await(r.t, fmt.Sprint(names), func() error {
		if r.t.Failed() {
			r.t.FailNow()
		}
		for _, name := range names {
			if states[name] = r.state(name); !states[name].ready || states[name].uid == before[name].uid {
				return fmt.Errorf("%s is not new and ready: %+v", name, states[name])
			}
		}
		return nil
	})
	return states
}

// awaitJob returns the output of each pod of a Job, which all have to succeed.
func (r *runner) awaitJob(job string, pods int) (logs []string) {
	r.t.Helper()
	await(r.t, job, func() error {
		r.mu.Lock()
		defer r.mu.Unlock()
		logs = nil
		for name, s := range r.pods {
			if strings.HasPrefix(name, job) && s.phase == "Failed" || r.t.Failed() {
				r.t.Fatalf("%s: %s", name, s.log)
			} else if strings.HasPrefix(name, job) && s.phase == "Succeeded" {
				logs = append(logs, s.log)
			}
		}
		if len(logs) < pods {
			return fmt.Errorf("%d pods of %s have succeeded", len(logs), job)
		}
		return nil
	})
	return logs
}
