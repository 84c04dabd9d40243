//! `henk morte` on terms that a server on loopback gives.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};

use crate::support::{HENK, Run, Scratch, program, run};

const ID: &str = "λ(a : *) → λ(x : a) → x";

fn answer(mut stream: impl Read + Write, asked: &Mutex<Vec<String>>) -> Option<()> {
    let lines = BufReader::new(&mut stream).lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let path = head.first()?.split(' ').nth(1)?;
    asked.lock().unwrap().push(path.into());
    let (status, body) = match path {
        "/lib/id" | "/lib/%5B%CE%BB%5D" => ("200 OK", ID.into()),
        "/lib/deep/twice" => ("200 OK", "../id (∀(a : *) → a → a) ./../id".into()),
        "/lib/folder/@" | "/lib/listed/@" => ("200 OK", "#id".into()),
        "/lib/listed" => ("200 OK", "<html>".into()),
        "/moved" => ("302 Found\r\nLocation: /lib/deep/twice", String::new()),
        "/loop" => ("302 Found\r\nLocation: /loop", String::new()),
        "/local" => ("200 OK", "/id".into()),
        "/climbing" => ("200 OK", "../../id".into()),
        "/cycle" => ("200 OK", "./lib/../cycle".into()),
        "/wrong" => ("200 OK", "\n* *".into()),
        "/broken" => ("500 Internal Server Error", String::new()),
        "/huge" => ("200 OK", " ".repeat(33 << 20)),
        "/silent" => return stream.read(&mut [0]).ok().map(drop),
        _ => ("404 Not Found", String::new()),
    };
    let reply =
        format!("HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    stream.write_all(reply.as_bytes()).and_then(|()| stream.flush()).ok()
}

/// Gives the server's address, and the paths that it is asked for.
fn serve<S: Read + Write>(
    wrap: impl Fn(TcpStream) -> S + Send + 'static,
) -> (String, Arc<Mutex<Vec<String>>>) {
    let (listener, asked) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::default());
    let outcome = (listener.local_addr().unwrap().to_string(), Arc::clone(&asked));
    thread::spawn(move || listener.incoming().for_each(|stream| _ = answer(wrap(stream.unwrap()), &asked)));
    outcome
}

fn morte(scratch: &Scratch, arguments: &[&str], input: &str) -> Run {
    let mut henk = scratch.command(HENK);
    henk.env("NO_PROXY", "*").env("SSL_CERT_FILE", scratch.path("trusted.pem")).env_remove("SSL_CERT_DIR");
    run(henk.arg("morte").args(arguments), input)
}

#[test]
fn a_fetched_term_imports_its_neighbours_and_each_is_fetched_once() {
    let (scratch, (server, asked)) = (Scratch::new(), serve(|stream| stream));
    assert_eq!(morte(&scratch, &[], &format!("http://{server}/lib/deep/twice")).output(), ID);
    assert_eq!(*asked.lock().unwrap(), ["/lib/deep/twice", "/lib/id"]);
    scratch.write("file", format!("#http://{server}/lib/id"));
    assert_eq!(morte(&scratch, &["resolve"], "./file").output(), ID);
    for path in ["lib/folder", "lib/listed", "moved", "lib/[λ]"] {
        assert_eq!(morte(&scratch, &[], &format!("http://{server}/{path}")).output(), ID, "{path}");
    }
}

#[test]
fn a_failure_names_the_url_and_a_fetched_term_reaches_no_file() {
    let (scratch, (server, _)) = (Scratch::new(), serve(|stream| stream));
    scratch.write("id", ID);
    for (path, code, phrase) in [
        ("missing", 1, "status 404 Not Found"),
        ("broken", 1, "status 500"),
        ("local", 1, "cannot import the local file `/id`"),
        ("climbing", 1, "/id: status 404"),
        ("cycle", 1, "form a cycle"),
        ("wrong", 1, "/wrong:2:1"),
        ("loop", 3, "over 10 redirects"),
        ("huge", 3, "larger than 32 MiB"),
    ] {
        let url = format!("http://{server}/{path}");
        morte(&scratch, &[], &url).fails(code, &[&url, phrase]);
    }
    morte(&scratch, &["--timeout", "1"], &format!("http://{server}/silent")).fails(3, &["1 s have passed"]);
}

#[test]
#[expect(deprecated, reason = "ring is the only provider that is built")]
fn https_needs_a_certificate_that_is_trusted() {
    let (Some(openssl), scratch) = (program(&["openssl"]), Scratch::new()) else { return };
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem -out own.pem \
                   -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
    run(scratch.command(openssl).args(request.split(' ')), "").output();
    let chain = vec![CertificateDer::from_pem_file(scratch.path("own.pem")).unwrap()];
    let key = PrivateKeyDer::from_pem_file(scratch.path("key.pem")).unwrap();
    let config =
        Arc::new(rustls::ServerConfig::builder().with_no_client_auth().with_single_cert(chain, key).unwrap());
    let (server, _) = serve(move |stream| {
        rustls::StreamOwned::new(rustls::ServerConnection::new(config.clone()).unwrap(), stream)
    });
    let url = format!("https://{server}/lib/deep/twice");
    morte(&scratch, &[], &url).fails(4, &[&url, "certificate"]);
    scratch.write("trusted.pem", scratch.read("own.pem"));
    assert_eq!(morte(&scratch, &[], &url).output(), ID);
}
