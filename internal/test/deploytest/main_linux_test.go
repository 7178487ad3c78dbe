package deploytest

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	projectRoot = "../../.."
	chart       = projectRoot + "/deploy/helm/dbscp"

	// scratchVariable names the folder of a run, and marks the process that is inside the namespaces.
	scratchVariable = "DEPLOYTEST_SCRATCH"
	// patience bounds each wait and each command. It is far above what a busy machine takes.
	patience = 10 * time.Minute
)

var (
	engines = flag.Bool("engines", false, "run the tests, which need root, podman, helm and more")
	scratch = os.Getenv(scratchVariable)
)

func TestMain(m *testing.M) {
	flag.Parse()
	var err error
	switch {
	case !*engines:
		m.Run()
	case scratch == "":
		err = runIsolated()
	default:
		if err = furnish(); err == nil {
			m.Run()
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "deploytest:", err)
		os.Exit(1)
	}
}

// runIsolated runs the tests again in new namespaces. When they end, the kernel ends every process and mount that they made.
func runIsolated() error {
	if out, err := exec.Command("go", "mod", "download").CombinedOutput(); err != nil { // the builder has no network
		return fmt.Errorf("go mod download: %w\n%s", err, out)
	}
	dir, err := os.MkdirTemp("", "deploytest")
	if err != nil {
		return err
	}
	tests := exec.Command("unshare", append([]string{"--net", "--mount", "--pid", "--mount-proc", "--kill-child", "catatonit", "--"}, os.Args...)...)
	tests.Env, tests.Stdout, tests.Stderr = append(os.Environ(), scratchVariable+"="+dir), os.Stdout, os.Stderr
	tests.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return errors.Join(tests.Run(), os.RemoveAll(dir))
}

// furnish gives the engines folders of their own, in the place of the machine's.
func furnish() error {
	for _, dir := range []string{"/run", "/dev/shm", "/var/lib/containers"} {
		if err := errors.Join(os.MkdirAll(dir, 0o755), syscall.Mount("tmpfs", dir, "tmpfs", 0, "")); err != nil {
			return fmt.Errorf("covering %s: %w", dir, err)
		}
	}
	for _, variable := range []string{"TMPDIR", "HELM_CACHE_HOME", "HELM_CONFIG_HOME", "HELM_DATA_HOME", "KUBECACHEDIR"} {
		dir := filepath.Join(scratch, strings.ToLower(variable))
		if err := errors.Join(os.Mkdir(dir, 0o755), os.Setenv(variable, dir)); err != nil {
			return err
		}
	}
	for _, variable := range []string{"http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"} {
		if err := os.Unsetenv(variable); err != nil {
			return err
		}
	}
	return errors.Join(configurePodman(), exec.Command("ip", "link", "set", "lo", "up").Run())
}

func begin(t *testing.T) {
	if !*engines {
		t.Skip("it runs only with -engines")
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// attempt runs a command, and returns its standard output. An error has both of its outputs.
func attempt(stdin string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = strings.NewReader(stdin), &stdout, &stderr, 10*time.Second
	if err := cmd.Run(); err != nil {
		return stdout.String(), fmt.Errorf("%.300s: %w\n%s%s", strings.Join(args, " "), err, &stdout, &stderr)
	}
	return strings.TrimSpace(stdout.String()), nil
}

// run is [attempt] for a command that has to succeed.
func run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := attempt("", args...)
	must(t, err)
	return out
}

// refused wants a command to fail, and to name the cause.
func refused(t *testing.T, cause string, args ...string) {
	t.Helper()
	_, err := attempt("", args...)
	if _, said, _ := strings.Cut(fmt.Sprint(err), "\n"); !strings.Contains(said, cause) {
		t.Errorf("%v: want a failure with %q, got %v", args, cause, err)
	}
}

// serve runs a program until the test ends.
func serve(t *testing.T, args ...string) {
	var output bytes.Buffer
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &output, &output, time.Second
	must(t, cmd.Start())
	t.Cleanup(func() {
		_, _ = cmd.Process.Kill(), cmd.Wait() // it keeps nothing that matters
		if t.Failed() {
			t.Logf("%s ended with:\n%s", args[0], output.Bytes()[max(0, output.Len()-1000):])
		}
	})
}

// await waits until a check passes, and logs how long that took if it has a name.
func await(t *testing.T, what string, check func() error) {
	t.Helper()
	start := time.Now()
	for err := check(); err != nil; err = check() {
		if time.Since(start) > patience {
			t.Fatalf("gave up waiting: %v", err)
		}
		time.Sleep(250 * time.Millisecond)
	}
	if what != "" {
		t.Logf("waited %.1f s for %s", time.Since(start).Seconds(), what)
	}
}

var web = &http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}

func get(url string) (string, error) {
	request, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		return "", err
	}
	return send(web, request)
}

// send returns the body of a successful answer.
func send(client *http.Client, request *http.Request) (string, error) {
	response, err := client.Do(request)
	if err != nil {
		return "", err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode >= http.StatusMultipleChoices {
		return "", fmt.Errorf("%v: %s: %s", request.URL, response.Status, body)
	}
	return string(body), err
}

func textOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

// fileOf saves a text, and returns its path.
func fileOf(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}
