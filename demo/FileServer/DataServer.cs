using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Hosting;
using TokenManager.SciTokens;

namespace TokenManager.Demo;

/// <summary>Serves GET and PUT in a folder to whoever bears a token that allows it. Its audience is its own address.</summary>
internal sealed class DataServer(string folder, TokenValidator validator)
{
    public static async Task<int> ServeAsync(string folder, string issuer)
    {
        var trusted = new TrustedIssuer(issuer);
        var builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = Path.GetFullPath(folder) });
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        await using var app = builder.Build();

        // The address is known only once the server has started.
        var server = new Lazy<DataServer>(() => new(app.Environment.ContentRootPath, new([trusted], app.Urls)));
        app.Run(async http => await (await server.Value.AnswerAsync(http)).ExecuteAsync(http));
        await app.StartAsync();
        Console.WriteLine(app.Urls.Single());
        await app.WaitForShutdownAsync();
        return 0;
    }

    private static IResult Refuse(HttpContext http, int status, string challenge, string reason)
    {
        http.Response.Headers.WWWAuthenticate = challenge;
        return Results.Text(reason, statusCode: status);
    }

    private static async Task<IResult> StoreAsync(HttpContext http, string file, bool overwrite)
    {
        // An upload that breaks off must not take the name: a token that can only create could never replace it.
        var partial = Path.Join(Path.GetDirectoryName(file), $".{Guid.NewGuid():N}.partial");
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(file)!);
            await using (var stream = File.Create(partial))
            {
                await http.Request.Body.CopyToAsync(stream, http.RequestAborted);
            }

            File.Move(partial, file, overwrite);
            return Results.StatusCode(StatusCodes.Status201Created);
        }
        catch (IOException e) when (e is not BadHttpRequestException)
        {
            return Results.Text("no file can be stored under that name", statusCode: StatusCodes.Status409Conflict);
        }
        finally
        {
            if (File.Exists(partial))
            {
                File.Delete(partial);
            }
        }
    }

    private async Task<IResult> AnswerAsync(HttpContext http)
    {
        if (http.Request.Method is not ("GET" or "PUT"))
        {
            http.Response.Headers.Allow = "GET, PUT";
            return Results.StatusCode(StatusCodes.Status405MethodNotAllowed);
        }

        if (http.Request.Headers.Authorization.ToString().Split(' ', 2) is not [var scheme, var token]
            || !scheme.Equals("Bearer", StringComparison.OrdinalIgnoreCase))
        {
            return Refuse(http, StatusCodes.Status401Unauthorized, "Bearer", "the request has no bearer token");
        }

        var verdict = await validator.ValidateAsync(token, http.RequestAborted);
        if (!verdict.IsValid)
        {
            return verdict.Rejection.Reason == RejectionReason.KeysUnavailable
                ? Results.Text(verdict.Rejection.Message, statusCode: StatusCodes.Status503ServiceUnavailable)
                : Refuse(http, StatusCodes.Status401Unauthorized, "Bearer error=\"invalid_token\"", verdict.Rejection.Message);
        }

        // Kestrel has undone the escapes, so a % is part of a name. The path that is checked is the one that names the file.
        if (!ScopePath.TryParse($"{http.Request.Path.Value}".Replace("%", "%25"), out var path, out _) || $"{path}".EndsWith('/'))
        {
            return Results.Text("that is not the path of a file", statusCode: StatusCodes.Status400BadRequest);
        }

        var file = Path.Join(folder, Uri.UnescapeDataString(path.ToString()));
        var needed = http.Request.Method == "GET" ? Permissions.Read
            : File.Exists(file) ? Permissions.Modify : Permissions.Create;
        if (!verdict.Allows(needed, path))
        {
            var reason = $"the token may not {needed.ToString().ToLowerInvariant()} {path}";
            return Refuse(http, StatusCodes.Status403Forbidden, "Bearer error=\"insufficient_scope\"", reason);
        }

        return needed != Permissions.Read ? await StoreAsync(http, file, overwrite: needed == Permissions.Modify)
            : File.Exists(file) ? Results.Stream(File.OpenRead(file))
            : Results.Text($"there is no file {path}", statusCode: StatusCodes.Status404NotFound);
    }
}
