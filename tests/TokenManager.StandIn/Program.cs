using System.Globalization;
using System.Net;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json;
using TokenManager.Testing;

const string Usage = """
    usage: stand-in-issuer fermilab|ligo|pelican|iam --listen ADDRESS:PORT --secret-file FILE
             [--host NAME] [--certificate PEM --key PEM] [--client-id ID] [--token-life SECONDS]
             [--capability-set '/NAME=SCOPES']...
           stand-in-issuer director NAMESPACES.json

    Runs a stand-in issuer for the interop suites until it is killed. A test plays the user with these, each a POST of a form:
      /control/approve   user=USER code=USER_CODE
      /control/revoke    user=USER       fails if the user has no live login
      /control/suspend   user=USER
      /control/restore   user=USER
      /control/life      seconds=SECONDS of the access tokens that are issued from now on
      /control/logins    user=USER       prints the number of live logins
      /control/requests                  prints one JSON object a line, for each request so far
    """;

if (args is ["director", var namespaces])
{
    // It answers its first query as a director does that has just started.
    await using var director = await PelicanDirector.StartAsync();
    director.Namespaces.AddRange(JsonSerializer.Deserialize<PelicanNamespace[]>(File.ReadAllText(namespaces))!);
    director.NextStatuses.Enqueue(429);
    Console.WriteLine($"The director is ready: {director.Address}");
    await Task.Delay(Timeout.Infinite);
}

string[] known =
    ["--listen", "--secret-file", "--host", "--certificate", "--key", "--client-id", "--token-life", "--capability-set"];
var given = args.Skip(1).Chunk(2).ToLookup(pair => pair[0], pair => pair[^1]);
if (args.Length % 2 == 0 || given.Any(option => !known.Contains(option.Key))
    || !IPEndPoint.TryParse(Option("--listen") ?? "", out var listen) || Option("--secret-file") is not { } secretFile)
{
    return Fail();
}

var options = new StandInOptions
{
    Listen = listen,
    Host = Option("--host"),
    Certificate = Option("--certificate") is { } pem ? X509Certificate2.CreateFromPemFile(pem, Option("--key")) : null,
    ClientId = Option("--client-id") ?? new StandInOptions().ClientId,
    ClientSecret = File.ReadAllText(secretFile).Trim(),
    ServesControl = true,
};
await using StandInIssuer? issuer = args[0] switch
{
    "fermilab" => new FermilabIssuer(options),
    "ligo" => new LigoIssuer(options),
    "pelican" => new PelicanIssuer(options),
    "iam" => new IamIssuer(options),
    _ => null,
};
if (issuer is null)
{
    return Fail();
}

foreach (var set in given["--capability-set"])
{
    if (issuer is not FermilabIssuer fermilab || set.Split('=', 2) is not [var name, var scopes])
    {
        return Fail();
    }

    fermilab.CapabilitySets[name] = new CapabilitySet(scopes);
}

if (Option("--token-life") is { } seconds)
{
    issuer.TokenLife = TimeSpan.FromSeconds(int.Parse(seconds, CultureInfo.InvariantCulture));
}

await issuer.StartAsync();
Console.WriteLine($"The issuer is ready: {issuer.Address}");
await Task.Delay(Timeout.Infinite);
return 0;

string? Option(string name) => given[name].LastOrDefault();

static int Fail()
{
    Console.Error.WriteLine(Usage);
    return 2;
}
