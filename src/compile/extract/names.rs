//! The names of modules, which are also the names of their files.

use rustc_hash::FxHashMap;

use crate::base::diagnostic::{Code, Diagnostic, Result};
use crate::compile::snake::snake;

pub struct Names {
    prefix: String,
    /// Each name and its source, under its lower case: many file systems do not tell cases apart.
    taken: FxHashMap<String, (String, String)>,
}

/// The modules of OTP 25 to 29 whose names a curried or a native module can have.
const OF_OTP: &str = "AlgorithmInformation-2009 AttributeCertificateVersion1-2009 CMSAesRsaesOaep-2009 \
    CryptographicMessageSyntax-2009 CryptographicMessageSyntaxAlgorithms-2009 DSS ECPrivateKey ELDAPv3 \
    EnrollmentMessageSyntax-2009 KEMAlgorithmInformation-2023 OCSP-2024-08 OTP-PKIX OTP-PUB-KEY PKCS-1 PKCS-10 \
    PKCS-3 PKCS-FRAME PKIX-CommonTypes-2009 PKIX-X400Address-2009 PKIX1-PSS-OAEP-Algorithms-2009 \
    PKIX1Explicit-2009 PKIX1Implicit-2009 PKIXAlgs-2009 PKIXAttributeCertificate-2009 PKIXCMP-2023 \
    PKIXCRMF-2009 RFC5639 SLH-DSA-Module-2024 Safecurves-pkix-18 SecureMimeMessageV3dot1-2009 X509-ML-DSA-2025 \
    httpd_custom_api ssh_client_key_api ssh_server_key_api ssh_sftpd_file_api ssl_crl_cache_api \
    ssl_session_cache_api";

/// A warning, if the module would hide one of OTP's.
pub fn hides_otp(module: &str) -> Option<Diagnostic> {
    OF_OTP.split(' ').any(|name| name == module).then(|| {
        Diagnostic::rejected(format!("Erlang/OTP has a module '{module}' too, and this one would hide it"))
            .coded(Code::OtpModule)
            .note("give the module another name, or set a `prefix` under `[erlang]` in henk.toml")
    })
}

impl Names {
    pub fn new(prefix: &str) -> Self {
        Self { prefix: prefix.into(), taken: FxHashMap::default() }
    }

    /// `A/B` is `'A.B'`. Most of OTP's modules start in lower case, so such a name gets `henk.` in front.
    pub fn curried(&self, folder: &str) -> String {
        let guard = if folder.starts_with(char::is_lowercase) { "henk." } else { "" };
        format!("{}{guard}{}", self.prefix, or_root(folder).replace('/', "."))
    }

    /// `A/B` is `a_b_api`, `MyTree` is `my_tree_api` and `HTTPServer` is `http_server_api`.
    pub fn native(&self, folder: &str) -> String {
        format!("{}{}_api", self.prefix, snake(or_root(folder)))
    }

    /// Takes a name for the module that comes from `source`.
    pub fn claim(&mut self, name: &str, source: String) -> Result<()> {
        let Some((other, other_source)) = self.taken.get(&name.to_lowercase()) else {
            self.taken.insert(name.to_lowercase(), (name.into(), source));
            return Ok(());
        };
        let problem = Diagnostic::rejected("two modules collide")
            .note(format!("'{other}' comes from {other_source}\n'{name}' comes from {source}"));
        Err(if other == name {
            problem
        } else {
            problem.note("many file systems do not tell upper from lower case")
        })
    }
}

fn or_root(folder: &str) -> &str {
    if folder.is_empty() { "Root" } else { folder }
}
