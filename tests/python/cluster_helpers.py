import contextlib
import itertools


@contextlib.contextmanager
def local_client(workers, **options):
    """Yield a client of one-thread workers on loopback, which are processes by default."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            **options,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def threaded_client(workers, memory_limit=0):
    """The same with workers in this process, which start at once."""
    return local_client(workers, processes=False, protocol="tcp", memory_limit=memory_limit)


def kill_a_worker(nannies):
    nanny = nannies.pop()
    nanny.process.on_exit = None  # Or it would start another.
    nanny.process.process._process.kill()


def log_answers(monkeypatch):
    """Send even the smallest jobs away, and return a list of whether a worker answered each."""
    from graphl0._core.cluster import transport as link

    monkeypatch.setattr(link.DaskTransport, "least_work", 0.0)
    monkeypatch.setattr(link.DaskTransport, "patience", 60.0)
    receive, log = link.Exchange.receive, []

    def logged(exchange):
        answers = receive(exchange)
        log.extend(bool(answer) for _, answer in answers)
        return answers

    monkeypatch.setattr(link.Exchange, "receive", logged)
    return log


def after_sending(monkeypatch, actions):
    """Call `actions[k]` once jobs have been sent for the k-th time, counting from one."""
    from graphl0._core.cluster import transport as link

    send, count = link.Exchange.send, itertools.count(1)

    def send_and_act(exchange, jobs):
        send(exchange, jobs)
        actions.pop(next(count), lambda: None)()

    monkeypatch.setattr(link.Exchange, "send", send_and_act)
