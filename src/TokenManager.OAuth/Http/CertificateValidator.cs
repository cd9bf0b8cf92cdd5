using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace TokenManager.OAuth.Http;

/// <summary>
/// Judges an issuer's certificate: by the provider's CA file and directory if it has either, else by the system's store
/// and <c>X509_CERT_DIR</c>.
/// </summary>
internal sealed class CertificateValidator(IssuerSettings settings)
{
    private static readonly Oid ServerAuthentication = new("1.3.6.1.5.5.7.3.1");

    private readonly bool useSystem = settings is { CaFile: null, CaDirectory: null };
    private X509Certificate2Collection? authorities;

    /// <exception cref="AuthenticationException">The certificate is refused. Returning false would lose the cause.</exception>
    public bool Validate(object _, X509Certificate? certificate, X509Chain? offered, SslPolicyErrors errors)
    {
        if (certificate is not X509Certificate2 leaf || offered is null)
        {
            throw new AuthenticationException("it showed no certificate");
        }

        if (errors.HasFlag(SslPolicyErrors.RemoteCertificateNameMismatch))
        {
            var name = leaf.GetNameInfo(X509NameType.DnsName, forIssuer: false);
            throw new AuthenticationException($"its certificate is for another name ({name})");
        }

        if ((useSystem && errors == SslPolicyErrors.None)
            || (authorities is { } known && Check(leaf, offered, known) == X509ChainStatusFlags.NoError))
        {
            return true;
        }

        // Reload the CAs before refusing, so that a newly installed CA needs no restart.
        var problems = Check(leaf, offered, authorities = Load());
        return problems == X509ChainStatusFlags.NoError ? true : throw new AuthenticationException(Explain(leaf, problems));
    }

    private static X509ChainStatusFlags Check(X509Certificate2 leaf, X509Chain offered, X509Certificate2Collection authorities)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.CustomTrustStore.AddRange(authorities);
        chain.ChainPolicy.ExtraStore.AddRange(offered.ChainPolicy.ExtraStore);
        chain.ChainPolicy.ApplicationPolicy.Add(ServerAuthentication);
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.DisableCertificateDownloads = true;
        return chain.Build(leaf)
            ? X509ChainStatusFlags.NoError
            : chain.ChainStatus.Select(s => s.Status)
                .DefaultIfEmpty(X509ChainStatusFlags.PartialChain)
                .Aggregate((all, one) => all | one);
    }

    private X509Certificate2Collection Load()
    {
        var directory = useSystem ? Environment.GetEnvironmentVariable("X509_CERT_DIR") : settings.CaDirectory;
        return [.. Authorities.InFile(settings.CaFile), .. Authorities.InDirectory(directory)];
    }

    private string Explain(X509Certificate2 leaf, X509ChainStatusFlags problems)
    {
        if (problems.HasFlag(X509ChainStatusFlags.NotTimeValid))
        {
            return $"its certificate (valid until {Text.Time(leaf.NotAfter)}) or its CA's has expired or is not yet valid";
        }

        if ((problems & (X509ChainStatusFlags.PartialChain | X509ChainStatusFlags.UntrustedRoot)) == 0)
        {
            return $"its certificate is not valid ({problems})";
        }

        var signer = Printable.Line(leaf.Issuer, 80);
        return useSystem
            ? $"its certificate is from '{signer}', which the system does not trust; set the provider's ca_file or ca_dir"
            : $"its certificate is from '{signer}', which leads to no root in {settings.CaFile ?? settings.CaDirectory}";
    }
}
